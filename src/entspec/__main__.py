from entspec.cli import main

raise SystemExit(main())
