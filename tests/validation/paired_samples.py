def around(level, difference):
    return level - difference / 2, level + difference / 2
