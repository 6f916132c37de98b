"""Linear temporal logic over regions: formulas, their automata, and what makes an atom true."""
