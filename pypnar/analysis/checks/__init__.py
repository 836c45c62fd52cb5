"""Internal: does a fit describe its data, and do its assumptions hold?"""
