"""The routes by which settings are shown and changed."""

from fastapi import APIRouter, Depends

from controller.console.actions import Confirmed
from controller.console.context import Here, Operator, viewer
from controller.operations.settings.changes import SettingsRequest
from controller.operations.settings.listing import SettingList, SettingsProposal, SettingsTaken

router = APIRouter(prefix="/api/settings")


@router.get("", dependencies=[Depends(viewer)])
async def settings(here: Here) -> SettingList:
    """Each setting's value in force, where it came from, and its bounds."""
    return here.operations.settings.listing()


@router.post("/preview")
async def preview_settings(
    request: SettingsRequest, here: Here, user: Operator
) -> SettingsProposal:
    """What a change would do to cost, starts and reserve. It changes nothing."""
    with here.previews.place():
        return await here.operations.settings.preview(request, user)


@router.post("")
async def change_settings(
    request: SettingsRequest, here: Here, user: Operator, confirmation: Confirmed
) -> SettingsTaken:
    """It holds from the next scan, and across a restart."""
    text = await here.operations.settings.change(request, user, confirmation)
    return SettingsTaken(**dict(here.operations.settings.listing()), text=text)
