// A lug with a crack at its hole. Millimetres.
DefineConstant[ a = 4, angle = 0, hole = 12.5, outer = 30 ];

// The outline: a round end on a straight shank.
Point(1) = {0, 0, 0};
Point(2) = {outer, 0, 0};     Point(3) = {0, outer, 0};     Point(4) = {-outer, 0, 0};
Point(5) = {-outer, -90, 0};  Point(6) = {outer, -90, 0};
Circle(1) = {2, 1, 3};  Circle(2) = {3, 1, 4};
Line(3) = {4, 5};  Line(4) = {5, 6};  Line(5) = {6, 2};
Curve Loop(1) = {1:5};

// The hole, in three arcs that start at the crack.
For k In {0:2}
  turn = (angle + 120 * k) * Pi / 180;
  Point(10 + k) = {hole * Cos(turn), hole * Sin(turn), 0};
EndFor
Circle(10) = {10, 1, 11};  Circle(11) = {11, 1, 12};  Circle(12) = {12, 1, 10};
Curve Loop(2) = {10:12};
Plane Surface(1) = {1, 2};

// The crack is just a line drawn on the surface.
Point(20) = {(hole + a) * Cos(angle * Pi / 180), (hole + a) * Sin(angle * Pi / 180), 0};
Line(20) = {10, 20};

Physical Curve("crack") = {20};
Physical Curve("bore") = {10:12};
Physical Curve("root") = {4};
