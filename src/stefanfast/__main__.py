"""`python -m stefanfast` is the `stefanfast` command."""

from stefanfast._cli import main

if __name__ == "__main__":
    main()
