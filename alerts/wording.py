"""An alert in a sentence or two, in English and in Chinese."""

import math
from collections.abc import Mapping
from typing import Any

from preshake.core.intensity import ROMAN

# A user's own actions are given as the user wrote them.
ACTIONS_ZH = {
    "Sound the alarm": "发出警报",
    "Turn traffic lights red": "交通信号转为红灯",
    "Engage structural control": "启动结构控制",
    "Brake trains": "列车制动",
    "Drop, cover and hold on": "伏地、遮挡、手抓牢",
    "Stop lifts at the nearest floor": "电梯就近停靠",
    "Shut off gas": "切断燃气",
    "Shut down computers": "关闭计算机",
    "Leave the ground floor": "一楼人员撤到室外",
    "Stop machinery": "停止机器",
    "Stop production lines": "停止生产线",
    "Stop surgery": "暂停手术",
    "Clear underpasses and garages": "撤离地下通道和车库",
}
_PHRASES = {
    "drill": ("DRILL, not a real earthquake. ", "【演练，非真实地震】"),
    "alert": ("Earthquake warning. ", "地震预警。"),
    "update": ("Earthquake warning update. ", "地震预警更新。"),
    "cancel": ("Earthquake warning cancelled.", "地震预警已解除。"),
    "provisional": ("From one sensor, unconfirmed. ", "单台触发，尚未确认。"),
    "coming": ("Intensity {roman} expected in {left} s.", "预计{left}秒后到达，烈度{mmi}度。"),
    "here": ("Intensity {roman} expected now.", "预计地震波已到达，烈度{mmi}度。"),
}


def headlines(alert: Mapping[str, Any]) -> tuple[str, str]:
    """The seconds are rounded down, so that nobody is promised more than there is."""
    left, mmi = math.floor(alert["seconds_left"]), alert["mmi"]
    parts = ["drill", alert["type"]] if alert["drill"] else [alert["type"]]
    if alert["type"] != "cancel":
        parts += ["provisional"] * alert["provisional"] + ["coming" if left > 0 else "here"]
    english, chinese = map("".join, zip(*map(_PHRASES.__getitem__, parts), strict=True))
    return english.format(roman=ROMAN[mmi], left=left), chinese.format(mmi=mmi, left=left)


def instructions(alert: Mapping[str, Any]) -> tuple[str, str]:
    if not (actions := alert["actions"]):
        return "", ""
    return "; ".join(actions) + ".", "；".join(map(ACTIONS_ZH.get, actions, actions)) + "。"


def texts(alert: Mapping[str, Any]) -> dict[str, str]:
    (english, chinese), (steps, steps_zh) = headlines(alert), instructions(alert)
    return {"en": f"{english} {steps}".rstrip(), "zh": chinese + steps_zh}
