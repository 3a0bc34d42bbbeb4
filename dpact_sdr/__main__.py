"""`python -m dpact_sdr`, the same as `dpact`."""

from dpact_sdr.cli.app import main

if __name__ == "__main__":
    main()
