"""The Python reference: flight code that gives the same bits as the C core."""
