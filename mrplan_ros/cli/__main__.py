import sys

from mrplan_ros.cli.main import main

sys.exit(main())
