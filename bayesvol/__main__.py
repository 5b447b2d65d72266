"""``python -m bayesvol`` is the command."""

from bayesvol._cli import main

if __name__ == "__main__":
    main()
