"""Tabu search in which an operation stands in the sequence of each unit that it holds.

The idea is that of Dauzère-Pérès, Roux and Lasserre (1998).
"""
