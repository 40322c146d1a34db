"""A formula on a whole box: its values, its sign, its largest value and its highest peak."""
