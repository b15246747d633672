"""The flags that both commands and programs can add to a parser. Nothing here imports numpy."""
