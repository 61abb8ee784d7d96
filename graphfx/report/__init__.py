"""The report: one self-contained page on which to see and hear what a run did."""

from .page import Report

__all__ = ["Report"]
