"""The pictures' colours, from the palette of Okabe and Ito."""

GREY = "#666666"
ORANGE = "#D55E00"
BLUE = "#0072B2"
SKY = "#56B4E9"
MELT = "#F7D9B8"
WALL = "#DDDDDD"
