from psha.cli import main

main()
