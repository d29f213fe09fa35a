import sys

from support import ROOT

sys.path.append(str(ROOT / "benchmarks"))  # the long runs, which these tests repeat in short
