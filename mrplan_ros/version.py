"""The release that this code is. A test holds setup.py and package.xml to it.

Installed metadata will not do: an editable or symlinked install keeps the number it was made with.
"""

RELEASE = "0.2.0"
