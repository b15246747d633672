BOARD: str
VERSION: str
