"""Recipes."""

from typing import Annotated

from fastapi import APIRouter, File, Form, Query, UploadFile

from station.actor import Role
from station.formats.text import RawFile
from station.names import storable
from station.operations import recipes
from station.operations.paging import lists
from station.operations.paging.pages import Page
from station.server.answers import answers
from station.server.gate import Db, needs
from station.server.queries import ONLY_KNOWN, Paged, named

router = APIRouter(tags=["recipes"], dependencies=[ONLY_KNOWN])


@router.get("/recipes", summary="List recipes", dependencies=[needs(Role.VIEWER)])
@answers
def list_recipes(
    db: Db,
    paging: Paged,
    retired: Annotated[bool, Query(description="Also the versions that were replaced.")] = False,
) -> Page[recipes.StoredRecipe]:
    """The rows of `station recipe list --json`, in the order in which they were added."""
    return lists.page_recipes(db, paging, retired)


@router.get("/recipe", summary="Show a recipe's source", dependencies=[needs(Role.VIEWER)])
@answers
def show_recipe(
    db: Db,
    name: Annotated[str, named("The recipe's name, which is its product's.", "backplane-a")],
    version: Annotated[
        int | None, Query(ge=1, description="The default is the version in use.")
    ] = None,
) -> recipes.RecipeSource:
    """One version with its TOML text. A result names its `product` and `recipe_version`."""
    return recipes.show_recipe(db, name, version)


@router.post("/recipes", summary="Add a recipe", dependencies=[needs(Role.ENGINEER)])
@answers
def add_recipe(
    db: Db,
    file: Annotated[UploadFile, File(description="The recipe, as a TOML file.")],
    reason: Annotated[str, Form(description="Why it changes, for the record.")] = "",
) -> recipes.AddedRecipe:
    """Store a recipe, as a new version if it has changed. Stored tests keep their verdicts."""
    sent = RawFile(storable(file.filename or "recipe"), file.file.read())
    return recipes.add_recipe(db, sent, reason or None)
