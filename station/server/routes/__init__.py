"""The routes under /api/v1. Each declares `needs(role)`, and calls one operation."""

from fastapi import APIRouter

ROUTERS: list[APIRouter] = []
