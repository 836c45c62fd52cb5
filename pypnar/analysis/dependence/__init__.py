"""Internal: how do nodes move together within a period?"""
