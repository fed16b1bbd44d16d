"""The goods of a village food co-operative."""

CATEGORIES = {
    "Pantry": (None, "Dry goods, tins and jars."),
    "Grains and pulses": ("Pantry", "Sold from the bins; bring your own container."),
    "Preserves": ("Pantry", "Jams, honey and pickles from members' kitchens."),
    "Fresh": (None, "Delivered on Tuesdays and Fridays."),
    "Dairy and eggs": ("Fresh", "From two farms in the valley."),
    "Bakery": ("Fresh", "Baked on the morning of delivery."),
    "Drinks": (None, "Bottles carry a deposit."),
    "Household": (None, "Refills and things that last."),
}

# For each category: name, price, stock, description.
PRODUCTS = {
    "Grains and pulses": [
        ("Rolled oats, 1 kg", "2.40", 64, "Coarse oats from a water mill. May contain wheat."),
        ("Red lentils, 500 g", "1.95", 41, "Split and hulled. Cook in ten minutes."),
        ("Spelt flour, 1 kg", "3.10", 28, "Stone ground, wholemeal."),
        ("Pearl barley, 500 g", "1.60", 19, "For soups and stews."),
        ("Chickpeas, 500 g", "2.05", 37, "Dried. Soak overnight."),
        ("Brown rice, 1 kg", "3.45", 22, "Long grain."),
    ],
    "Preserves": [
        ("Heather honey, 340 g", "7.80", 12, "Set honey from hives on the moor."),
        ("Damson jam, 300 g", "4.20", 25, "Made with fruit from the comunity orchard."),
        ("Piccalilli, 280 g", "3.90", 9, "Cauliflower and onion in a mustard sauce."),
        ("Sauerkraut, 450 g", "4.50", 16, "Raw and unpasteurised. Keep cool."),
    ],
    "Dairy and eggs": [
        ("Whole milk, 1 l", "1.45", 48, "Pasteurised, not homogenised."),
        ("Salted butter, 250 g", "3.30", 30, "Churned from cultured cream."),
        ("Eggs, box of 6", "2.60", 54, "Free range, mixed sizes."),
        ("Ewe's cheese, 200 g", "5.90", 11, "Hard cheese, matured for six months."),
        ("Natural yoghurt, 500 g", "2.15", 26, "In a returnable jar."),
    ],
    "Bakery": [
        ("Sourdough loaf", "4.10", 18, "Wheat and rye, 800 g."),
        ("Seeded rolls, pack of 4", "2.80", 14, "With sunflower, pumpkin and linseed."),
        ("Oatcakes, 200 g", "2.35", 33, "No added sugar."),
    ],
    "Drinks": [
        ("Apple juice, 750 ml", "3.20", 72, "Pressed each October."),
        ("Elderflower cordial, 500 ml", "4.60", 20, "Dilute one to ten."),
        ("Filter coffee, 250 g", "6.90", 27, "Medium roast, ground."),
        ("Peppermint tea, 50 g", "2.75", 15, "Loose leaf."),
    ],
    "Household": [
        ("Washing-up liquid, 1 l refill", "2.90", 40, "Unscented."),
        ("Beeswax candles, pair", "5.40", 8, "Each burns for about six hours."),
        ("Olive oil soap, 100 g", "2.20", 45, "Unwrapped."),
        ("Dish brush", "3.75", 0, "Beech handle, replaceable head."),
    ],
}
