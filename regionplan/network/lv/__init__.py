"""LV networks: poles, drops, the tree and its cables."""

from regionplan.network.lv.designer import LvDesigner
from regionplan.network.lv.estimate import LvEstimator
from regionplan.network.lv.network import LvNetwork
from regionplan.network.lv.obstacles import Obstacles

__all__ = ["LvDesigner", "LvEstimator", "LvNetwork", "Obstacles"]
