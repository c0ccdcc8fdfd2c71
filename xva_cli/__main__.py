from xva_cli.commands.main import main

main()
