"""Bring a study's chapters and theme up to those of this gbdlib, and lose no edit."""

from gbdlib.commands.upgrade.command import notice, upgrade

__all__ = ["notice", "upgrade"]
