"""SDR hardware through gr-soapy and gr-uhd."""
