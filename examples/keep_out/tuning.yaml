base: default
nmpc:
  terms: keep_out.py
