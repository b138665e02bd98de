// ASTM E399 proportions, with a width of one and the notch taken as crack.
SetFactory("OpenCASCADE");
DefineConstant[ a = 0.5 ];
Rectangle(1) = {-0.25, -0.6, 0, 1.25, 1.2};
Disk(2) = {0, 0.275, 0, 0.125};
Disk(3) = {0, -0.275, 0, 0.125};
BooleanDifference(4) = { Surface{1}; Delete; }{ Surface{2, 3}; Delete; };
Point(50) = {-0.3, 0, 0};  Point(51) = {a, 0, 0};
Line(50) = {50, 51};
Physical Curve("crack") = {50};
Physical Curve("upper_pin") = Curve In BoundingBox{-0.2, 0.1, -1, 0.2, 0.5, 1};
Physical Curve("lower_pin") = Curve In BoundingBox{-0.2, -0.5, -1, 0.2, -0.1, 1};
