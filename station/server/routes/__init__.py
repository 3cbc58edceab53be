"""The routes under /api/v1. Each declares `needs(role)`, and calls one operation."""

from fastapi import APIRouter

from station.server.routes import (
    accounts,
    audit,
    benches,
    certificates,
    decisions,
    events,
    lots,
    lut,
    recipes,
    refused,
    results,
    tests,
)

ROUTERS: list[APIRouter] = [
    tests.router,
    results.router,
    lots.router,
    decisions.router,
    certificates.router,
    recipes.router,
    lut.router,
    refused.router,
    events.router,
    benches.router,
    audit.router,
    accounts.router,
]
