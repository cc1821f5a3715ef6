"""What file managers, notebooks and editors leave in a folder that they have only shown."""

import os
import re
import shutil
from pathlib import Path

_STRAY = re.compile(
    r"\.DS_Store|\.localized|\.AppleDouble|__MACOSX|Icon\r|\._.+"  # macOS
    r"|(eh)?thumbs\.db|desktop\.ini|.+[:\uf03a]Zone\.Identifier"  # Windows, and WSL
    r"|\.directory|@eaDir"  # KDE, and Synology's file servers
    r"|\.ipynb_checkpoints|\.virtual_documents|\.jupyter_ystore\.db"
    r"|~\$.+|\.~lock\..+#|\..+\.sw[op]",  # of a file that is open in Office, LibreOffice or Vim
    re.IGNORECASE,
)


def is_stray(path: Path) -> bool:
    return _STRAY.fullmatch(path.name) is not None


def copy_strays(old: Path, new: Path) -> None:
    """Copy them to the same places in the folder that replaces `old`: some hold a user's work."""
    for path in old.iterdir():
        twin, is_folder = new / path.name, path.is_dir() and not path.is_symlink()
        if not is_stray(path):
            if is_folder:
                copy_strays(path, twin)
        elif is_folder:
            shutil.copytree(path, twin, symlinks=True, dirs_exist_ok=True)
        elif new.is_dir() and not os.path.lexists(twin):
            shutil.copy2(path, twin, follow_symlinks=False)
