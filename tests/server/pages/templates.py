from pathlib import Path

import wordbet.server

# Hosting's, and every game's.
TEMPLATES = sorted(Path(wordbet.server.__file__).parent.rglob("*.html"))
