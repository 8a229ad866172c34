{
	"patcher": {
		"fileversion": 1,
		"appversion": {"major": 8, "minor": 1, "revision": 0, "architecture": "x64", "modernui": 1},
		"classnamespace": "box",
		"rect": [60.0, 90.0, 510.0, 470.0],
		"default_fontsize": 12.0,
		"default_fontname": "Arial",
		"boxes": [
			{"box": {"id": "obj-1", "maxclass": "comment", "text": "A tone that bends its own phase. Inlets: a MIDI pitch and a signal for the brightness. That is 0 for a sine and 0.3 for a reed.", "linecount": 2, "numinlets": 1, "numoutlets": 0, "patching_rect": [30.0, 15.0, 434.0, 34.0]}},
			{"box": {"id": "obj-2", "maxclass": "inlet", "numinlets": 0, "numoutlets": 1, "patching_rect": [30.0, 67.0, 30.0, 30.0], "outlettype": [""], "index": 1}},
			{"box": {"id": "obj-3", "maxclass": "newobj", "text": "mtof", "numinlets": 1, "numoutlets": 1, "patching_rect": [30.0, 110.0, 37.0, 22.0], "outlettype": [""]}},
			{"box": {"id": "obj-4", "maxclass": "newobj", "text": "pack 0. 40", "numinlets": 2, "numoutlets": 1, "patching_rect": [30.0, 140.0, 75.0, 22.0], "outlettype": [""]}},
			{"box": {"id": "obj-5", "maxclass": "newobj", "text": "line~", "numinlets": 2, "numoutlets": 2, "patching_rect": [30.0, 170.0, 43.0, 22.0], "outlettype": ["signal", "bang"]}},
			{"box": {"id": "obj-6", "maxclass": "newobj", "text": "phasor~", "numinlets": 2, "numoutlets": 1, "patching_rect": [30.0, 200.0, 56.0, 22.0], "outlettype": ["signal"]}},
			{"box": {"id": "obj-7", "maxclass": "newobj", "text": "cos~", "numinlets": 1, "numoutlets": 1, "patching_rect": [100.0, 240.0, 37.0, 22.0], "outlettype": ["signal"]}},
			{"box": {"id": "obj-8", "maxclass": "inlet", "numinlets": 0, "numoutlets": 1, "patching_rect": [210.0, 67.0, 30.0, 30.0], "outlettype": ["signal"], "index": 2}},
			{"box": {"id": "obj-9", "maxclass": "newobj", "text": "*~", "numinlets": 2, "numoutlets": 1, "patching_rect": [100.0, 280.0, 32.0, 22.0], "outlettype": ["signal"]}},
			{"box": {"id": "obj-10", "maxclass": "newobj", "text": "+~", "numinlets": 2, "numoutlets": 1, "patching_rect": [30.0, 320.0, 32.0, 22.0], "outlettype": ["signal"]}},
			{"box": {"id": "obj-11", "maxclass": "newobj", "text": "cos~", "numinlets": 1, "numoutlets": 1, "patching_rect": [30.0, 350.0, 37.0, 22.0], "outlettype": ["signal"]}},
			{"box": {"id": "obj-12", "maxclass": "outlet", "numinlets": 1, "numoutlets": 0, "patching_rect": [30.0, 390.0, 30.0, 30.0], "index": 1}}
		],
		"lines": [
			{"patchline": {"source": ["obj-2", 0], "destination": ["obj-3", 0]}},
			{"patchline": {"source": ["obj-3", 0], "destination": ["obj-4", 0]}},
			{"patchline": {"source": ["obj-4", 0], "destination": ["obj-5", 0]}},
			{"patchline": {"source": ["obj-5", 0], "destination": ["obj-6", 0]}},
			{"patchline": {"source": ["obj-6", 0], "destination": ["obj-10", 0]}},
			{"patchline": {"source": ["obj-10", 0], "destination": ["obj-11", 0]}},
			{"patchline": {"source": ["obj-11", 0], "destination": ["obj-12", 0]}},
			{"patchline": {"source": ["obj-6", 0], "destination": ["obj-7", 0]}},
			{"patchline": {"source": ["obj-7", 0], "destination": ["obj-9", 0]}},
			{"patchline": {"source": ["obj-9", 0], "destination": ["obj-10", 1]}},
			{"patchline": {"source": ["obj-8", 0], "destination": ["obj-9", 1]}}
		]
	}
}
