"""The plan of one made-up district, 60 km square. Every figure here is invented."""

WIDTH_KM = 60.0
POPULATION = 400_000
TOWN_POPULATION = 190_000
TOWN_KM = (30.0, 27.0)
UPLAND_FROM_KM = 38.0

SITES_KM = {
    "Südhafen": (7, 6), "Auwald": (19, 5), "Brückl": (31, 7), "Rebenau": (43, 5), "Salzgrub": (54, 8),
    "Westtor": (6, 19), "Kreuzfeld": (18, 17), "Gartenstadt": (29.5, 22), "Eisenau": (43, 17), "Moosbach": (55, 20),
    "Lindach": (7, 31), "Neustadt": (25, 27.5), "Altstadt": (30, 27), "Werksviertel": (35, 26.5), "Osttor": (53, 31),
    "Mühlbach": (6, 43), "Talgrund": (18, 41), "Sonnleiten": (30, 39), "Birkfelden": (42, 41), "Heideck": (54, 43),
    "Hochsee": (8, 54), "Windkamm": (19, 53), "Almboden": (31, 53), "Steinöd": (42, 55), "Nordend": (53, 53),
}  # fmt: skip

HIGH_VOLTAGE_SITES = ("Kreuzfeld", "Werksviertel")
"""Where 380 kV feeds 110 kV; the western one first."""

LINES = {
    1: [
        ("Windkamm", "Talgrund"),  # too weak for the reservoir and the wind farm behind it: the line that congests
        ("Südhafen", "Auwald"), ("Auwald", "Brückl"), ("Brückl", "Rebenau"), ("Rebenau", "Salzgrub"),
        ("Salzgrub", "Moosbach"), ("Moosbach", "Osttor"), ("Südhafen", "Westtor"), ("Osttor", "Heideck"),
        ("Heideck", "Nordend"), ("Nordend", "Steinöd"), ("Steinöd", "Almboden"), ("Almboden", "Sonnleiten"),
    ],
    2: [
        ("Hochsee", "Windkamm"), ("Auwald", "Kreuzfeld"), ("Westtor", "Kreuzfeld"), ("Westtor", "Lindach"),
        ("Lindach", "Mühlbach"), ("Mühlbach", "Talgrund"), ("Talgrund", "Neustadt"), ("Talgrund", "Sonnleiten"),
        ("Kreuzfeld", "Neustadt"), ("Kreuzfeld", "Gartenstadt"), ("Neustadt", "Altstadt"),
        ("Gartenstadt", "Werksviertel"), ("Altstadt", "Werksviertel"), ("Werksviertel", "Eisenau"),
        ("Eisenau", "Rebenau"), ("Werksviertel", "Osttor"), ("Werksviertel", "Birkfelden"),
        ("Birkfelden", "Sonnleiten"), ("Birkfelden", "Heideck"),
    ],
}  # fmt: skip
"""110 kV lines by their number of circuits."""

LINE_TYPES = {110: (0.12, 0.39, 9.5, 0.65), 380: (0.03, 0.26, 14.0, 2.3)}
"""By voltage: r_ohm_per_km, x_ohm_per_km, c_nf_per_km, max_i_ka."""

TRANSFORMER_MVA = 600.0

PIPES: dict[tuple[str, float, float], list[tuple[str, ...]]] = {
    ("transmission", 700.0, 70.0): [("Westtor", "Kreuzfeld", "Eisenau", "Moosbach")],
    ("high", 400.0, 64.0): [("Kreuzfeld", "Neustadt", "Altstadt", "Werksviertel", "Eisenau"), ("Moosbach", "Salzgrub")],
    ("mid", 250.0, 16.0): [
        ("Altstadt", "Gartenstadt", "Brückl", "Auwald", "Südhafen"),
        ("Brückl", "Rebenau"),
        ("Neustadt", "Lindach"),
        ("Neustadt", "Talgrund"),
        ("Werksviertel", "Birkfelden", "Sonnleiten"),
        ("Werksviertel", "Osttor", "Heideck"),
    ],
}
"""Routes by level, diameter_mm and pressure_bar. The mountains have no gas."""

GAS_ENTRY = "Westtor"

PLANT_COLUMNS = (
    "site", "name", "technology", "capacity_mw", "annual_gwh", "profile", "efficiency", "heat_mw", "storage_mwh",
    "pump_mw",
)  # fmt: skip
PLANTS = [
    ("Werksviertel", "combined cycle", "gas", 200, None, "", 0.55, 127, 0, 0),
    ("Werksviertel", "heat store", "heat_storage", 60, None, "", None, 0, 600, 60),
    ("Gartenstadt", "incinerator", "other", 8, 56, "", None, 20, 0, 0),
    ("Sonnleiten", "wood plant", "biomass", 10, 70, "", None, 6, 0, 0),
    ("Eisenau", "works turbine", "industrial_gas", 15, 90, "", 0.45, 0, 0, 0),
    ("Hochsee", "reservoir", "storage_hydro", 150, 210, "inflow", None, 0, 70_000, 100),
    ("Windkamm", "wind farm", "wind", 45, 105, "wind", None, 0, 0, 0),
    ("Heideck", "wind farm", "wind", 90, 210, "wind", None, 0, 0, 0),
    ("Mühlbach", "weir", "run_of_river", 40, 200, "run_of_river", None, 0, 0, 0),
    ("Lindach", "weir", "run_of_river", 60, 300, "run_of_river", None, 0, 0, 0),
    ("Südhafen", "weir", "run_of_river", 90, 450, "run_of_river", None, 0, 0, 0),
    ("Rebenau", "solar park", "pv", 30, 31, "pv", None, 0, 0, 0),
    ("Neustadt", "roofs", "pv", 20, 20, "pv", None, 0, 0, 0),
    ("Sonnleiten", "roofs", "pv", 15, 16, "pv", None, 0, 0, 0),
    ("Salzgrub", "gas store", "gas_storage", 300, None, "", None, 0, 500_000, 200),
]

DEMAND_SITES = [("Eisenau", "steel works", "iron_steel"), ("Südhafen", "paper mill", "paper")]

DEMAND_MWH_PER_PERSON = [
    # sector, carrier, use, lowland, upland
    ("households", "electricity", "other", 1.7, 1.8),
    ("households", "electricity", "heating", 0.3, 0.5),
    ("households", "ambient", "heating", 0.2, 0.4),
    ("households", "gas", "heating", 1.8, 0.6),
    ("households", "gas", "other", 0.2, 0.1),
    ("households", "district_heat", "heating", 1.1, 0.2),
    ("households", "oil", "heating", 0.8, 2.0),
    ("households", "biomass", "heating", 1.2, 3.5),
    ("services", "electricity", "other", 1.3, 0.9),
    ("services", "electricity", "heating", 0.2, 0.3),
    ("services", "ambient", "heating", 0.2, 0.2),
    ("services", "gas", "heating", 0.5, 0.1),
    ("services", "district_heat", "heating", 0.9, 0.2),
    ("agriculture", "electricity", "other", 0.05, 0.3),
    ("machinery", "electricity", "other", 1.0, 0.5),
    ("machinery", "gas", "other", 0.5, 0.1),
    ("iron_steel", "electricity", "other", 0.6, 0.0),
    ("iron_steel", "gas", "other", 1.0, 0.0),
    ("paper", "electricity", "other", 0.4, 0.0),
    ("paper", "gas", "other", 0.5, 0.0),
]

POTENTIAL_TWH = [("run_of_river", 0.1, 0.2), ("wind", 0.3, 0.9), ("pv", 1.2, 0.4), ("biomass", 0.05, 0.1)]
"""technology, lowland, upland"""
