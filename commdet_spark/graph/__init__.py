"""Cleaned graphs as CSR blocks over dense node numbers."""
