// Half the section of a clad pipe, cracked all round from the inside. x is the radius; y = 0 is the crack's plane.
SetFactory("OpenCASCADE");
DefineConstant[ a = 10, bore = 100, clad = 4, wall = 30 ];
Rectangle(1) = {bore, 0, 0, clad, 250};
Rectangle(2) = {bore + clad, 0, 0, wall - clad, 250};
Point(20) = {bore, 0, 0};  Point(21) = {bore + a, 0, 0};  Point(22) = {bore + wall, 0, 0};
Line(20) = {20, 21};  Line(21) = {21, 22};

Physical Surface("cladding") = {1};
Physical Surface("steel") = {2};
Physical Curve("crack") = {20};
Physical Curve("ligament") = {21};
Physical Curve("inside") = {4};
Physical Curve("end") = {3, 7};
