"""What controller and backend share: slot types, settings and the wire protocol.

This package also runs under GNU Radio's interpreter, so it needs only numpy 1.24 and pyzmq.
"""
