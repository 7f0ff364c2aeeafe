import sys

from sbml_ssa._cli.main import main

sys.exit(main())
