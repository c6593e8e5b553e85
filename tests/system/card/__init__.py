"""Shows that the database outlasts a card that fails, and a board that loses its power.

The real writer runs in tests/tools/writer_tool.c, under shim_card.c, which records each read,
write and sync, and fails those that it is told to.

  trace     reads that record
  medium    works out from it what a power cut may leave
  stages    the things that the writer is made to do
  bench     runs the writer, and checks the database
  proofs    fails one call, or cuts the power once
  runner    the command tests/run-card
"""
