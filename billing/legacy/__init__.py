"""What rows from version 0.1.0 need, since they lack what later rows store.

No row that a later version wrote reaches this package.
"""
