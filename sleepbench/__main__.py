from sleepbench._cli.main import main

main()
