// A plate about the origin with a straight crack from (x0, y0), which is an edge crack if that is on the left side.
DefineConstant[ width = 7, height = 16, x0 = -width / 2, y0 = 0, length = 3.5, angle = 0 ];
Point(1) = {-width / 2, -height / 2, 0};  Point(2) = {width / 2, -height / 2, 0};
Point(3) = {width / 2, height / 2, 0};    Point(4) = {-width / 2, height / 2, 0};
Line(1) = {1, 2};  Line(2) = {2, 3};  Line(3) = {3, 4};  Line(4) = {4, 1};
Curve Loop(1) = {1:4};
Plane Surface(1) = {1};
Point(5) = {x0, y0, 0};
Point(6) = {x0 + length * Cos(angle * Pi / 180), y0 + length * Sin(angle * Pi / 180), 0};
Line(5) = {5, 6};
Physical Curve("bottom") = {1};  Physical Curve("right") = {2};
Physical Curve("top") = {3};     Physical Curve("left") = {4};
Physical Curve("crack") = {5};
