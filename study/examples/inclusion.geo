// A square plate with an edge crack, and a round inclusion below the crack's way. Inches.
DefineConstant[ a = 0.006, xc = -0.25, yc = -0.4, rc = 0.1375 ];
Point(1) = {-1, -1, 0};  Point(2) = {1, -1, 0};  Point(3) = {1, 1, 0};  Point(4) = {-1, 1, 0};
Line(1) = {1, 2};  Line(2) = {2, 3};  Line(3) = {3, 4};  Line(4) = {4, 1};
Point(5) = {xc, yc, 0};
For k In {0:2}
  Point(6 + k) = {xc + rc * Cos(2 * Pi * k / 3), yc + rc * Sin(2 * Pi * k / 3), 0};
EndFor
Circle(5) = {6, 5, 7};  Circle(6) = {7, 5, 8};  Circle(7) = {8, 5, 6};
Curve Loop(1) = {1:4};  Curve Loop(2) = {5:7};
Plane Surface(1) = {1, 2};
Point(10) = {-1, 0, 0};  Point(11) = {a - 1, 0, 0};  Line(10) = {10, 11};
Physical Curve("crack") = {10};
Physical Curve("bottom") = {1};
Physical Curve("top") = {3};
Physical Curve("inclusion") = {5:7};
