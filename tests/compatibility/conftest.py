import sys
from pathlib import Path

# The modules here are shared by the tests and by two scripts, which import them by plain names.
sys.path.append(str(Path(__file__).parent))
