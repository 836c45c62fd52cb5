"""Internal: which of several models is best?"""
