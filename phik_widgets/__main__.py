from phik_widgets.app.cli import main

raise SystemExit(main())
