"""Run the command line as `python -m roadwright`."""

from roadwright.cli import main

if __name__ == "__main__":
    main()
