"""The routes for settings."""

from fastapi import APIRouter

router = APIRouter(prefix="/api")
