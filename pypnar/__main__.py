"""`python -m pypnar` is the `pypnar` command."""

from pypnar.cli.app import console

if __name__ == "__main__":
    console()
