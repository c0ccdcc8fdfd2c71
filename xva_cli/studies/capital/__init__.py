"""`xva capital`: SA-CCR, the internal model, and capital for CVA risk."""

MEASURES = ("sa-ccr", "imm", "ba-cva", "sa-cva")
