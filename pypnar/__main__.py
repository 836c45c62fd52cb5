"""`python -m pypnar` is the `pypnar` command."""

from pypnar.cli.app import main

if __name__ == "__main__":
    main()
