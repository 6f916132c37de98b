"""Boolean missions: the team as a whole makes a formula over regions true."""
